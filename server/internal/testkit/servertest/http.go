package servertest

import (
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Answer is an HTTP response, read whole.
type Answer struct {
	Status int
	Header http.Header
	Body   string
}

// Ask makes a request on a connection of its own. It takes "METHOD /path", and
// headers as "Name: value".
func (s *Server) Ask(line, body string, headers ...string) Answer {
	s.t.Helper()
	method, target, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(s.t.Context(), method, "http://"+s.Address+target, strings.NewReader(body))
	if err != nil {
		s.t.Fatal(err)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return Answer{response.StatusCode, response.Header, string(text)}
}

// Metric returns the value of a metric, named with any labels.
func (s *Server) Metric(name string) float64 {
	s.t.Helper()
	for line := range strings.Lines(s.Ask("GET /metrics", "").Body) {
		if text, ok := strings.CutPrefix(line, name+" "); ok {
			if value, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
				return value
			}
		}
	}
	s.t.Fatalf("there is no metric %s", name)
	return 0
}
