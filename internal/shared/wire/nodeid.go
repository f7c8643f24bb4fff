package wire

import (
	"strconv"
	"strings"
)

// ParseNodeID reads a DWM1001 short ID, with or without the DW or 0x that some tools put before it.
func ParseNodeID(text string) (id uint16, ok bool) {
	digits := strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(text), "dw"), "0x")
	n, err := strconv.ParseUint(digits, 16, 16)
	return uint16(n), err == nil && len(digits) == 4 && n != 0
}
