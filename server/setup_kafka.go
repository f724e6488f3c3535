package server

type KafkaConfig struct{ Brokers, Topics []string }

func setUpKafka(*parts) error { return nil }
