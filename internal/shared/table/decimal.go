package table

import (
	"math"
	"strconv"
)

// AppendFixed appends a finite v with the given decimals, and never as minus zero.
func AppendFixed(dst []byte, v float64, decimals int) []byte {
	scaled := math.Round(v * math.Pow10(decimals))
	if math.Abs(scaled) >= 1<<53 {
		return strconv.AppendFloat(dst, v, 'g', -1, 64)
	}
	return AppendScaled(dst, int64(scaled), decimals)
}

// AppendScaled appends n / 10^decimals exactly.
func AppendScaled(dst []byte, n int64, decimals int) []byte {
	magnitude := uint64(n)
	if n < 0 {
		dst, magnitude = append(dst, '-'), -magnitude
	}
	var text [24]byte
	i := len(text)
	for place := 0; place <= decimals || magnitude > 0; place++ {
		if place == decimals && place > 0 {
			i--
			text[i] = '.'
		}
		i--
		text[i] = '0' + byte(magnitude%10)
		magnitude /= 10
	}
	return append(dst, text[i:]...)
}
