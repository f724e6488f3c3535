package server

type RTAConfig struct{ URL string }

func setUpRTAClients(*parts) error { return nil }
func setUpRTARoutes(*parts) error  { return nil }
