package config_test

import (
	"fmt"
	"log"

	"skewd/config"
	"skewd/positioning"
)

// Load a configuration, here an empty file with overrides, and start a tracker from it.
func Example() {
	c, err := config.Load("", "site=hall", "anchors=[{id: A1, position: [0, 0, 2.5]}]")
	if err != nil {
		log.Fatal(err)
	}
	_, err = positioning.New(c.Positioning())
	fmt.Println(c.Name, c.Rate, c.Anchors[0].At(), err)

	_, err = config.Load("", "rate=0")
	fmt.Println(err)
	// Output:
	// hall 10 {0 0 2.5} <nil>
	// command line: rate: 0 is impossible; give a value from 0.1 to 200 Hz
}
