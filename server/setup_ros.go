package server

// FoxgloveConfig is an entry of the foxglove section of the configuration.
type FoxgloveConfig struct {
	URL string `yaml:"url"`
}

func checkFoxglove(*Config) error { return nil }

func setUpROS(*parts) error { return nil }
