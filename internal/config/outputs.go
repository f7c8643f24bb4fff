package config

// Outputs are the integrations, each off until its key is present.
type Outputs struct{}

func (c *Config) checkOutputs(*problems) {}
