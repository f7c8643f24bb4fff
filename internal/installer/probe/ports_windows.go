package probe

import (
	"slices"
	"strings"

	"golang.org/x/sys/windows/registry"
)

// ExamplePort is how a port is named on this system.
const ExamplePort = "COM3"

// Attached lists this machine's serial ports. Bluetooth's count as on the board, since opening one calls its device.
func Attached() (usb, onBoard []string) {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, `HARDWARE\DEVICEMAP\SERIALCOMM`, registry.QUERY_VALUE)
	if err != nil {
		return nil, nil // a machine with no ports has no such key
	}
	defer key.Close()
	devices, _ := key.ReadValueNames(0)
	for _, device := range devices {
		switch port, _, err := key.GetStringValue(device); {
		case err != nil:
		case strings.HasPrefix(device, `\Device\Serial`), strings.HasPrefix(device, `\Device\BthModem`):
			onBoard = append(onBoard, port)
		default:
			usb = append(usb, port)
		}
	}
	slices.Sort(usb)
	return usb, onBoard
}

// Named gives the name for a configuration of a port that the user has named.
func Named(port string, _ []string) (string, error) {
	return strings.ToUpper(strings.TrimPrefix(port, `\\.\`)), nil
}
