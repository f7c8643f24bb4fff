package drivers_test

import (
	"bytes"
	"fmt"
	"log"

	"skewd/drivers"
	"skewd/positioning/obs"
)

// Decode a DWM1001's shell output, without naming its protocol.
func Example() {
	auto, _ := drivers.Lookup("auto")
	decoder := auto.NewDecoder()
	decoder.Decode([]byte("DIST,2,AN0,00A1,0.00,0.00,2.50,3.21,AN1,00A2,8.00,0.00,2.50,6.10\r\n"), func(o obs.Observation) {
		if ranges, ok := o.Value.(obs.Ranges); ok {
			for _, r := range ranges {
				fmt.Println(r.Anchor, r.Metres)
			}
		}
	})
	detected, _ := decoder.Detected()
	fmt.Println(detected.Name)
	// Output:
	// 00A1 3.21
	// 00A2 6.1
	// dwm1001
}

func ExampleNewReader() {
	file := []byte("time,tag,anchor,range\n0.5,cart,A1,3.21\n")
	reader, err := drivers.NewReader(drivers.Sniff(file), "ranges.csv", bytes.NewReader(file), nil)
	if err != nil {
		log.Fatal(err)
	}
	for o, err := reader.Next(); err == nil; o, err = reader.Next() {
		fmt.Println(o.Time.Seconds(), o.Tag, o.Value.(obs.Ranges)[0].Metres)
	}
	// Output: 0.5 cart 3.21
}
