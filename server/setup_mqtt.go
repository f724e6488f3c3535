package server

// MQTTConfig is an entry of the mqtt section of the configuration.
type MQTTConfig struct {
	URL string `yaml:"url"`
}

func checkMQTT(*Config) error { return nil }

func setUpMQTT(*parts) error { return nil }
