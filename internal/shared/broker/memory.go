package broker

import (
	"bufio"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// mqttStreams are the streams that NATS would create on disk for its first MQTT client, but takes as it finds them.
var mqttStreams = []server.StreamConfig{
	{Name: "$MQTT_sess", Subjects: []string{"$MQTT.sess.>"}, MaxMsgsPer: 1},
	{Name: "$MQTT_rmsgs", Subjects: []string{"$MQTT.rmsgs.>"}, MaxMsgsPer: 1},
	{Name: "$MQTT_msgs", Subjects: []string{"$MQTT.msgs.>"}, Retention: server.InterestPolicy, MaxBytes: backlogBytes},
	{Name: "$MQTT_out", Subjects: []string{"$MQTT.out.>"}, Retention: server.InterestPolicy},
	{Name: "$MQTT_qos2in", Subjects: []string{"$MQTT.qos2.in.>"}, MaxMsgsPer: 1, Discard: server.DiscardNew, DiscardNewPer: true},
}

// keepInMemory creates the MQTT streams in memory, so that the broker wears no SD card and outlives a full disk.
// The server has no option for this, so it is asked in its own text protocol.
func keepInMemory(nats *server.Server) error {
	conn, err := nats.InProcessConn()
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(startTimeout)); err != nil {
		return err
	}
	lines := bufio.NewScanner(conn)
	lines.Scan() // the greeting
	if _, err := fmt.Fprint(conn, "CONNECT {\"verbose\":false}\r\nSUB created 1\r\n"); err != nil {
		return err
	}
	for _, stream := range mqttStreams {
		stream.Storage = server.MemoryStorage
		request, err := json.Marshal(stream)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(conn, "PUB "+server.JSApiStreamCreateT+" created %d\r\n%s\r\n", stream.Name, len(request), request); err != nil {
			return err
		}
		if err := readCreated(lines); err != nil {
			return fmt.Errorf("stream %s: %w", stream.Name, err)
		}
	}
	return nil
}

func readCreated(lines *bufio.Scanner) error {
	for lines.Scan() {
		if strings.HasPrefix(lines.Text(), "{") {
			var reply server.JSApiStreamCreateResponse
			if err := json.Unmarshal(lines.Bytes(), &reply); err != nil {
				return err
			}
			return reply.ToError()
		}
	}
	return fmt.Errorf("no reply: %w", lines.Err())
}
