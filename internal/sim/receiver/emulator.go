package receiver

import (
	"fmt"
	"time"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Model is what a u-blox receiver can do.
type Model struct {
	// Legacy is CFG-MSG and CFG-PRT; Keyed is CFG-VALSET. With neither it ignores UBX altogether.
	Legacy, Keyed bool
	Raw           bool
	// NoUSB refuses a whole command that has a key of that port.
	NoUSB bool
}

// Some models, and a receiver of another make.
var (
	M8N   = Model{Legacy: true}
	M8T   = Model{Legacy: true, Raw: true}
	F9P   = Model{Legacy: true, Keyed: true, Raw: true}
	X20P  = Model{Keyed: true, Raw: true}
	M10   = Model{Keyed: true, NoUSB: true}
	Other = Model{}
)

// Ports, by u-blox's numbers.
const (
	UART1 = 1
	USB   = 3
)

const (
	ackNAK, ackACK            = 0x0500, 0x0501
	cfgPRT, cfgMSG, cfgVALSET = 0x0600, 0x0601, 0x068A
	monVER                    = 0x0A04
	nmeaGSV                   = 0xF003

	// answerDelay is long enough for a hasty host to send a second command.
	answerDelay    = 100 * time.Millisecond
	transmitBuffer = 8192
)

// messageOfKey maps the configuration key of a rate on port 0 to its message.
var messageOfKey = map[uint32]uint16{
	0x20910006: navPVT, 0x209102A4: rxmRAWX, 0x20910231: rxmSFRBX,
	0x209100C4: nmeaGSV, 0x209100BF: 0xF002, 0x209100C9: 0xF001, 0x209100B0: 0xF005,
}

// Emulator is a receiver at rest that starts as from the factory, sending only NMEA once a second.
// On a UART its output is paced, and what overflows its buffer is lost.
type Emulator struct {
	Model
	Port  uint8
	Baud  int // of a UART
	Start obs.GPSTime
	Fix   obs.GeoFix
	// Signals is how many measurements each RXM-RAWX holds.
	Signals int

	// Commands counts the frames received, and Faults lists what a host should not have done.
	Commands int
	Faults   []string

	scanner   gnssframe.Scanner
	rates     map[uint16]byte
	now       time.Duration
	epochs    int
	answer    []byte
	answerDue time.Duration
	buffer    []byte
}

// Reset loses the settings, as a brown-out does.
func (e *Emulator) Reset() { e.rates = map[uint16]byte{nmeaGSV: 1} }

// Step takes what the host wrote and returns what the receiver has sent by now.
func (e *Emulator) Step(now time.Duration, written []byte) []byte {
	if e.rates == nil {
		e.Reset()
	}
	e.scanner.Scan(written, e.obey, wire.Discard)
	if now >= e.answerDue {
		e.buffer, e.answer = append(e.buffer, e.answer...), nil
	}
	for ; time.Duration(e.epochs)*time.Second <= now; e.epochs++ {
		if epoch := e.epoch(e.Start.Add(time.Duration(e.epochs) * time.Second)); len(e.buffer)+len(epoch) <= transmitBuffer {
			e.buffer = append(e.buffer, epoch...)
		} else {
			e.buffer = AppendSentence(e.buffer, "GNTXT,01,01,00,txbuf alloc")
		}
	}
	n := len(e.buffer)
	if e.Port != USB {
		n = min(n, int((now-e.now).Seconds()*float64(e.Baud)/10))
	}
	sent := e.buffer[:n:n]
	e.buffer, e.now = e.buffer[n:], now
	return sent
}

func (e *Emulator) epoch(at obs.GPSTime) (data []byte) {
	if e.rates[rxmRAWX] > 0 {
		epoch := obs.Epoch{Time: at}
		for i := range e.Signals {
			epoch.Signals = append(epoch.Signals, obs.Signal{Satellite: obs.Satellite{System: obs.GPS, Number: uint8(1 + i%32)}, Pseudorange: 22e6})
		}
		data = AppendRAWX(data, epoch)
	}
	for range int(e.rates[rxmSFRBX]) * e.Signals / 3 {
		data = AppendIonosphere(data, &obs.Klobuchar{}, at)
	}
	if e.rates[navPVT] > 0 {
		data = AppendPVT(data, at, e.Fix)
	}
	data = AppendNMEA(data, at.UTC(), e.Fix)
	for range int(e.rates[nmeaGSV]) * e.Signals / 5 {
		data = AppendSentence(data, "GPGSV,3,1,12,01,10,100,40,02,20,200,41,03,30,300,42,04,40,040,43,1")
	}
	return data
}

func (e *Emulator) obey(frame gnssframe.Frame, _ wire.Emit) {
	if e.Commands++; e.Model == Other {
		return
	}
	if frame.Type == monVER {
		e.buffer = gnssframe.AppendUBX(e.buffer, monVER, make([]byte, 40))
		return
	}
	if e.answer != nil {
		e.Faults = append(e.Faults, "a command came before the last was answered")
	}
	verdict := uint16(ackNAK)
	if e.configure(frame.Type, frame.Payload) {
		verdict = ackACK
	}
	e.answer, e.answerDue = gnssframe.AppendUBX(e.answer, verdict, []byte{byte(frame.Type >> 8), byte(frame.Type)}), e.now+answerDelay
}

func (e *Emulator) configure(command uint16, body []byte) (accepted bool) {
	switch {
	case command == cfgPRT && len(body) == 0:
		if e.Legacy {
			state := make([]byte, 20)
			state[0] = e.Port
			le.PutUint32(state[8:], uint32(e.Baud))
			e.answer = gnssframe.AppendUBX(e.answer, cfgPRT, state)
		}
		return e.Legacy
	case command == cfgMSG && len(body) == 3:
		return e.Legacy && e.setRate(uint16(body[0])<<8|uint16(body[1]), body[2])
	case command == cfgVALSET && len(body)%5 == 4 && body[1] == 1: // layer 1 is RAM alone
		accepted = e.Keyed && (!e.NoUSB || !namesUSB(body[4:]))
		for pairs := body[4:]; accepted && len(pairs) > 0; pairs = pairs[5:] {
			if message, ours := messageOfKey[le.Uint32(pairs)-uint32(e.Port)]; ours {
				accepted = e.setRate(message, pairs[4])
			}
		}
		return accepted
	}
	e.Faults = append(e.Faults, fmt.Sprintf("command %04X % X may outlast a power cycle", command, body))
	return false
}

func namesUSB(pairs []byte) bool {
	const protocolsOfUSB = 0x1078
	for ; len(pairs) > 0; pairs = pairs[5:] {
		if key := le.Uint32(pairs); key>>16 == protocolsOfUSB || messageOfKey[key-USB] != 0 {
			return true
		}
	}
	return false
}

func (e *Emulator) setRate(message uint16, rate byte) bool {
	if (message == rxmRAWX || message == rxmSFRBX) && !e.Raw {
		return false
	}
	e.rates[message] = rate
	return true
}
