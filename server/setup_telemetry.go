package server

func setUpTelemetry(*parts) error { return nil }
