package server

// AlarmRule is an entry of the alarms section of the configuration.
type AlarmRule struct {
	Name string `yaml:"name"`
}

func checkAlarms(*Config) error { return nil }

func setUpAlarms(*parts) error { return nil }
