package table

import (
	"fmt"
	"strings"
	"testing"

	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

// timed describes rounds with their times.
func timed(rounds []obs.Observation) string {
	described := make([]string, len(rounds))
	for i, round := range rounds {
		described[i] = fmt.Sprintf("%g %s", round.Time.Seconds(), drivertest.Describe(rounds[i:i+1]))
	}
	return strings.Join(described, " | ")
}

// layouts are tables of two rounds, what they hold, and part of what must be said of them.
var layouts = []struct{ name, text, want, said string }{
	{"a ROS array", "%time,field.id,field.voltage,field.dis_arr0,field.dis_arr1,field.dis_arr2,field.imu_acc_3d0\n1,7,4.9,3.5,4.5,0.0,9.8\n2,7,4.9,3.6,4.4,0.0,9.8\n",
		"1 7: 0=3.5 1=4.5 | 2 7: 0=3.6 1=4.4", `"field.id" is taken for the tag`},
	{"a ROS list of nodes", "%time,field.header.seq,field.id,field.nodes0.role,field.nodes0.id,field.nodes0.dis,field.nodes1.role,field.nodes1.id,field.nodes1.dis\n1,1,7,1,5,3.5,1,9,4.5\n2,2,7,1,9,4.4\n",
		"1 7: 5=3.5 9=4.5 | 2 7: 9=4.4", "tag"},
	{"ROS arrays side by side", "%time,field.anchor_id0,field.anchor_id1,field.distance0,field.distance1\n1,A,B,3.5,4.5\n2,B,A,4.4,3.6\n", "1 A=3.5 B=4.5 | 2 A=3.6 B=4.4", "one tag"},
	{"a ROS message of one range", "%time,field.header.stamp,field.anchorId,field.tagId,field.range,field.min_range\n1,0,5,7,3.5,0.1\n2,0,9,7,4.4,0.1\n", "1 7: 5=3.5 | 2 7: 9=4.4", ""},
	{"a ROS list of tags' arrays", "%time,field.id,field.nodes0.id,field.nodes0.dis_arr0,field.nodes0.dis_arr1,field.nodes1.id,field.nodes1.dis_arr0,field.nodes1.dis_arr1\n1,0,5,3.5,4.5,6,1.5,0\n",
		"1 5: 0=3.5 1=4.5 | 1 6: 0=1.5", ""},
	{"ROS Range messages", "%time,field.header.frame_id,field.max_range,field.range\n1,a,99,1\n1,b,99,2\n2,a,99,3\n2,b,99,4\n", "1 a=1 b=2 | 2 a=3 b=4", "frame_id"},
	{"seconds and nanoseconds", "header.stamp.sec,header.stamp.nanosec,anchor_id,range\n1,250000000,A,3.5\n", "1.25 A=3.5", ""},
	{"a series beside other numbers", "time,A1,A2,A3,T,flux\n1,1,2,3,21.5,2.5\n2,1,2,3,21.6,2.6\n", "1 A1=1 A2=2 A3=3 | 2 A1=1 A2=2 A3=3", `no ranges are taken from "T" and "flux"`},
	{"tenths", "time,A,B\n0,1,\n0,2,\n0.1,3,\n0.1,4,\n", "0 A=1 | 0.05 A=2 | 0.1 A=3 | 0.15 A=4", "whole tenths"},
	{"a PlotJuggler export", "__time,/uwb/nodes.0/id,/uwb/nodes.0/dis,/uwb/nodes.1/id,/uwb/nodes.1/dis\n1,5,3.5,9,4.5\n2,5,3.6,9,4.4\n", "1 5=3.5 9=4.5 | 2 5=3.6 9=4.4", ""},
	{"groups past the header", "localTime(ms),nodeCount,role,id,dis(m),fpRssi(dB),rxRssi(dB)\n1000,2,1,0,3.5,-85,-80,1,1,4.5,-86,-81\n2000,1,1,1,4.4,-85,-80\n3000,0\n",
		"1 0=3.5/-80/-85 1=4.5/-81/-86 | 2 1=4.4/-80/-85", ""},
	{"groups in the header", "time,anchor,range,anchor,range\n1,A,3.5,B,4.5\n2,B,4.4,,\n", "1 A=3.5 B=4.5 | 2 B=4.4", ""},
	{"numbered groups", "time,tag,id1,dist1,id2,dist2\n1,T,A,3.5,B,4.5\n2,T,B,4.4,A,3.6\n", "1 T: A=3.5 B=4.5 | 2 T: A=3.6 B=4.4", ""},
	{"raw and filtered", "time_device,time_host,tag,anchor,range_filtered_cm,range_raw_cm,valid\n45,1700000001,T,A,1,350,True\n45,1700000001,T,B,1,450,False\n",
		"1.700000001e+09 T: A=3.5", `"range_raw_cm", as measured`},
	{"ranges beside other numbers", "time,range_A,range_B,range_A_std,true_range_B,flux\n1,3.5,4.5,0.1,4,2.5\n2,3.6,4.4,0.1,4,2.6\n", "1 A=3.5 B=4.5 | 2 A=3.6 B=4.4", ""},
	{"IDs beside known quantities", "time,A1,0xACC1,battery,Temp (C),yaw,accX,pos_x,A1_rssi\n1,3.5,4.5,3.7,21,88,0.1,2,80\n2,3.6,4.4,3.7,21,89,0.2,2,80\n", "1 0xACC1=4.5 A1=3.5 | 2 0xACC1=4.4 A1=3.6", ""},
	{"words for anchors", "time,door,desk,gain\n1,3.5,4.5,-3\n2,3.6,4.4,-4\n", "1 desk=4.5 door=3.5 | 2 desk=4.4 door=3.6", `include "door" and "desk"`},
	{"no times", "range_1, range_2\n3.5, 4.5\n3.6, 4.4\n", "0 1=3.5 2=4.5 | 0.1 1=3.6 2=4.4", "--input-rate"},
	{"no times, a range a row", "anchor,range\nA,3.5\nB,4.5\nA,3.6\n", "0 A=3.5 B=4.5 | 0.1 A=3.6", "--input-rate"},
	{"minutes and seconds", cleanHeader + "59:59.9,T,A,1\n00:00.1,T,A,2\n", "3599.9 T: A=1 | 3600.1 T: A=2", ""},
	{"whole seconds", cleanHeader + "1,T,A,1\n1,T,B,2\n1,U,A,9\n1,T,A,3\n1,T,B,4\n2,T,B,5\n2,T,A,6\n2,T,B,7\n2,T,A,8\n2,U,A,9\n",
		"1 T: A=1 B=2 | 1 U: A=9 | 1.5 T: A=3 B=4 | 2 T: A=6 B=5 | 2 U: A=9 | 2.5 T: A=8 B=7", "whole seconds"},
	{"whole seconds, sorted by anchor", cleanHeader + "1,T,A,1\n1,T,A,2\n1,T,B,3\n1,T,B,4\n1,T,C,5\n1,T,C,6\n9,T,A,7\n", "1 T: A=1 B=3 C=5 | 1.5 T: A=2 B=4 C=6 | 9 T: A=7", "whole seconds"},
	{"the nearest seconds", "time,A,B\n0,1,1\n0,2,2\n1,3,3\n1,4,4\n1,5,5\n1,6,6\n",
		"0 A=1 B=1 | 0.25 A=2 B=2 | 0.5 A=3 B=3 | 0.75 A=4 B=4 | 1 A=5 B=5 | 1.25 A=6 B=6", "second around it"},
	{"whole minutes, begun and ended part way", "time,A,B\n60,1,\n60,2,\n120,3,\n120,4,\n120,5,\n120,6,\n180,7,\n180,8,\n",
		"90 A=1 | 105 A=2 | 120 A=3 | 135 A=4 | 150 A=5 | 165 A=6 | 180 A=7 | 195 A=8", "whole minutes"},
	{"one time", cleanHeader + "1.74E+09,T,A,1\n1.74E+09,T,A,2\n", "1.74e+09 T: A=1 A=2", "every row has the same time"},
	{"mostly unreadable", cleanHeader + "1,T,A,1\nx\ny\n", "1 T: A=1", "most of r.csv cannot be read"},
	{"two spellings", cleanHeader + "1,cart,A,1\n2,Cart,A,2\n", "1 cart: A=1 | 2 Cart: A=2", `r.csv:3: "cart" and "Cart" are taken for two tags`},
	{"no answers", cleanHeader + "1,T,A,\n", "", "no anchor answered"},
}

func TestLayouts(t *testing.T) {
	for _, c := range layouts {
		got := readRanges(c.text)
		if !LooksLikeRanges([]byte(c.text)) || got.err != nil || timed(got.rounds) != c.want || !strings.Contains(got.warnings, c.said) {
			t.Errorf("%s: got %s, %v\n%s", c.name, timed(got.rounds), got.err, got.warnings)
		}
	}
}

func TestNoAnchorIsMadeUp(t *testing.T) {
	for text, want := range map[string]string{
		"%time,field.angle,field.distance\n1,88,3.5\n2,88,3.6\n":         "no column anchor",
		"%time,field.foo,field.bar\n1,88,3.5\n2,87,3.6\n":                "no column anchor or range",
		"time,distance_raw,distance_filtered\n1,3.4,3.5\n2,3.5,3.6\n":    "no column anchor",
		"id,time,distance\n1,1,3.5\n2,2,3.6\n3,3,3.6\n4,4,3.6\n":         "no column anchor",
		"time,anchor,true_range,range_error\n1,A,3.5,0.1\n2,B,3.6,0.1\n": "no column range",
		"time,voltage,temperature,yaw\n1,3.5,20,1\n2,3.6,21,2\n":         "no column anchor or range",
		"tmie,tag,anchor,range\n1,T,A,3.5\n2,T,B,3.6\n":                  `is "tmie" meant to be time`,
	} {
		if got := readRanges(text); got.err == nil || !strings.Contains(got.err.Error(), want) {
			t.Errorf("%q gave %s, %v", text, timed(got.rounds), got.err)
		}
	}
}

func TestTheHeaderThatIsAdvisedReadsTheRows(t *testing.T) {
	for rows, want := range map[string]string{
		"3.5, 4.5, 5.5\n3.4, 4.6, 5.4\n3.6, 4.4, 5.6\n": "range_1,range_2,range_3",
		"1.0;3,5;4,5\n1.1;3,4;4,6\n1.2;3,6;4,4\n":       "time;range_1;range_2",
		"1.0,T,A,3.5\n1.0,T,B,4.5\n1.1,T,A,3.6\n":       "time,tag,anchor,range",
		"1.0,1,3.5\n1.0,2,4.5\n1.1,1,3.6\n1.1,2,4.4\n":  "time,anchor,range",
	} {
		if advice, _ := Advise([]byte(rows)); !strings.Contains(advice, `"`+want+`"`) {
			t.Errorf("%q gave %q", rows, advice)
		}
		if got := readRanges(want + "\n" + rows); got.err != nil || got.corrupt > 0 || len(got.rounds) < 2 {
			t.Errorf("%s gave %+v", want, got)
		}
	}
	if advice, _ := Advise([]byte("Zeit;Anker;Abstand\n1;A;3,5\n")); !strings.Contains(advice, `its columns are "Zeit", "Anker" and "Abstand"`) {
		t.Errorf("got %q", advice)
	}
}

func TestTracksAsROSAndSpreadsheetsSaveThem(t *testing.T) {
	for _, text := range []string{
		"%time,field.header.stamp,field.pose.orientation.x,field.pose.pose.position.x,field.pose.pose.position.y,field.twist.twist.linear.x\n1,0,9,2,3,9\n1.5,0,9,4,5,9\n",
		"%time,field.transform.translation.x,field.transform.translation.y,field.transform.rotation.x\n1,2,3,9\n1.5,4,5,9\n",
		"__time,/mocap/pose/position/x,/mocap/pose/position/y\n1,2,3\n1.5,4,5\n",
		"host_time,x,y\n1,2,3\n1.5,4,5\n",
		"time,x,y\n1,2,3\n1,4,5\n2,6,7\n2,8,9\n",
	} {
		track, err := ReadTrack(save(t, text))
		if err != nil {
			t.Errorf("%q gave %v", text, err)
		} else if p := track.Tags[""][1]; p.Time != 1.5e9 || p.At.X != 4 || p.At.Y != 5 {
			t.Errorf("%q gave %+v", text, p)
		}
	}
}
