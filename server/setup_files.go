package server

type ImportConfig struct{}

func setUpFiles(*parts) error { return nil }
