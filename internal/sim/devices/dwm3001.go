package devices

import (
	"fmt"
	"strings"
	"time"
)

// AppendNotification adds a DWM3001CDK's round as the QM33 SDK prints it. Anchor IDs look like 0x0001.
func AppendNotification(dst []byte, round Round) []byte {
	dst = fmt.Appendf(dst, "SESSION_INFO_NTF: {session_handle=1, sequence_number=%[1]d, block_index=%[1]d, n_measurements=%d", round.Number, len(round.Ranges))
	for i, one := range round.Ranges {
		if i > 0 {
			dst = append(dst, ';')
		}
		dst = fmt.Appendf(dst, "\r\n\r [mac_address=%s, status=\"SUCCESS\", distance[cm]=%d]", one.Anchor, centimetres(one.Metres))
	}
	return append(dst, "}\r\n"...)
}

// AppendBlock is AppendNotification for the older SDK.
func AppendBlock(dst []byte, round Round) []byte {
	results := make([]string, len(round.Ranges))
	for i, one := range round.Ranges {
		results[i] = fmt.Sprintf(`{"Addr":"%s","Status":"Ok","D_cm":%d,"LFoM":0,"CFO_100ppm":120}`, one.Anchor, centimetres(one.Metres))
	}
	return fmt.Appendf(dst, "{\"Block\":%d, \"results\":[%s]}\r\n", round.Number, strings.Join(results, ","))
}

// DWM3001 emulates a DWM3001CDK's command line. Its zero value has the QM33 SDK and is idle.
type DWM3001 struct {
	OlderSDK bool
	// Lenient makes it start a session with one responder, instead of refusing, when it cannot read the options.
	Lenient bool
	// App is the running application, INITF or RESPF, or empty.
	App string
	// Stops counts the STOP commands.
	Stops int

	unicast bool
	line    []byte
}

// Measure implements Device. A responder stays silent, as it does with no initiator near.
func (d *DWM3001) Measure(round Round) []byte {
	if d.unicast {
		round.Ranges = round.Ranges[:min(1, len(round.Ranges))]
	}
	switch {
	case d.App != "INITF":
		return nil
	case d.OlderSDK:
		return AppendBlock(nil, round)
	}
	return AppendNotification(nil, round)
}

// Receive implements Device.
func (d *DWM3001) Receive(_ time.Duration, data []byte) (out []byte) {
	for _, b := range data {
		if d.line, out = append(d.line, b), append(out, b); b == '\n' {
			out, d.line = append(out, d.run(strings.TrimSpace(string(d.line)))...), nil
		}
	}
	return out
}

func (d *DWM3001) run(line string) string {
	const ok = "ok\r\n"
	command, options, _ := strings.Cut(line, " ")
	understood := strings.HasPrefix(options, "-") != d.OlderSDK
	switch {
	case line == "STOP":
		d.App, d.Stops = "", d.Stops+1
		return ok
	case line == "STAT":
		status := fmt.Sprintf("{\"Info\":{\r\n\"Device\":\"DWM3001CDK\",\r\n\"Current App\":%q}}", d.App)
		return fmt.Sprintf("JS%04X%s\r\n%s", len(status), status, ok)
	case command == "INITF" && d.App == "" && (understood || d.Lenient):
		d.App, d.unicast = command, !understood
		return ok
	case d.OlderSDK:
		return "error unknown command\r\n"
	}
	return "KO\r\n"
}
