package server

func setUpViewer(*parts) error { return nil }
