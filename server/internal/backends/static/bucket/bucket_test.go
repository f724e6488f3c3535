package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// TestMain keeps the machine's own AWS settings out, and every connection on loopback.
func TestMain(m *testing.M) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			os.Unsetenv(name)
		}
	}
	dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		if !strings.HasPrefix(address, "127.0.0.1:") {
			panic("a test dialled " + address)
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	os.Exit(m.Run())
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func startObject(w http.ResponseWriter) {
	w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
}

func read(t *testing.T, config Config) (string, error) {
	t.Helper()
	b, err := New("s3://logs/track/", config)
	if err != nil {
		return "", err
	}
	defer b.Close()
	folder, err := b.Folder(t.Context(), "day 1")
	if err != nil {
		return "", err
	}
	data, err := fs.ReadFile(folder, "2-frame.glb")
	return string(data), err
}

func TestWhereCredentialsComeFrom(t *testing.T) {
	echo := serve(t, func(w http.ResponseWriter, r *http.Request) {
		startObject(w)
		_, scope, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
		parts := append(strings.Split(scope, "/"), "", "")
		fmt.Fprintf(w, "%s,%s,%s,%s", r.URL.Path, parts[0], parts[2], r.Header.Get("X-Amz-Security-Token"))
	})
	roleAsked := make(chan struct{}, 100)
	role := serve(t, func(w http.ResponseWriter, r *http.Request) {
		roleAsked <- struct{}{}
		if !strings.HasSuffix(r.URL.Path, "/viewer") {
			fmt.Fprint(w, "viewer")
			return
		}
		fmt.Fprint(w, `{"Code":"Success","AccessKeyId":"role","SecretAccessKey":"s","Token":"r","Expiration":"2100-01-01T00:00:00Z"}`)
	})
	shared := filepath.Join(t.TempDir(), "credentials")
	profiles := "[default]\naws_access_key_id=unasked\naws_secret_access_key=s\n[team]\naws_access_key_id=profile\naws_secret_access_key=s\n"
	if err := os.WriteFile(shared, []byte(profiles), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", shared)
	t.Setenv("AWS_CONFIG_FILE", shared+".absent")
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", role)
	t.Setenv("AWS_ENDPOINT_URL", echo)
	t.Setenv("AWS_REGION", "eu-west-2")
	const environment = "AWS_ACCESS_KEY_ID=env AWS_SECRET_ACCESS_KEY=s AWS_SESSION_TOKEN=e"
	for name, test := range map[string]struct {
		config            Config
		environment, want string
	}{
		"nowhere":         {Config{}, "", ",,"},
		"the environment": {Config{}, environment, "env,eu-west-2,e"},
		"the config":      {Config{AccessKey: "own", SecretKey: "s", Region: "moon-1"}, environment, "own,moon-1,"},
		"a profile":       {Config{Profile: "team"}, environment, "profile,eu-west-2,"},
		"AWS_PROFILE":     {Config{}, "AWS_PROFILE=team", "profile,eu-west-2,"},
		"the role":        {Config{InstanceRole: true}, "", "role,eu-west-2,r"},
	} {
		t.Run(name, func(t *testing.T) {
			for variable := range strings.FieldsSeq(test.environment) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(name, value)
			}
			before := len(roleAsked)
			if got, err := read(t, test.config); got != "/logs/track/day 1/2-frame.glb,"+test.want {
				t.Errorf("got %q, %v; want %q", got, err, test.want)
			}
			if asked := len(roleAsked) > before; asked != test.config.InstanceRole {
				t.Errorf("the role was asked for: %v", asked)
			}
		})
	}
}

func TestMistakesAreRefusedAtOnce(t *testing.T) {
	endpoint := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a request was made") })
	profiles := filepath.Join(t.TempDir(), "config")
	if err := os.WriteFile(profiles, []byte("[profile reader]\nrole_arn=arn:aws:iam::1:role/r\nsource_profile=default\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("AWS_CONFIG_FILE", profiles)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", profiles+".absent")
	for _, test := range []struct {
		address string
		config  Config
		want    string
	}{
		{"s3://", Config{Endpoint: endpoint}, "Bucket name"},
		{"s3://logs/a/../b", Config{Endpoint: endpoint}, "prefix"},
		{"s3://logs", Config{Endpoint: endpoint + "/logs"}, "endpoint"},
		{"s3://logs", Config{Endpoint: strings.Replace(endpoint, "http", "ftp", 1)}, "endpoint"},
		{"s3://logs", Config{Endpoint: endpoint, AccessKey: "alone"}, "secret_key"},
		{"s3://logs", Config{Endpoint: endpoint, Profile: "reader"}, "has a role_arn"},
	} {
		if _, err := New(test.address, test.config); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s with %+v: got %v, want %q", test.address, test.config, err, test.want)
		}
	}
}

func TestAnAnswerThatStallsIsGivenUp(t *testing.T) {
	defer func(usual time.Duration) { stallTime = usual }(stallTime)
	stallTime = 200 * time.Millisecond
	endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
		startObject(w)
		w.Header().Set("Content-Length", "100")
		fmt.Fprint(w, "a start")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	if _, err := read(t, Config{Endpoint: endpoint, Region: "r"}); err == nil || !strings.Contains(err.Error(), "sent nothing for 200ms") {
		t.Errorf("got %v", err)
	}
}

func TestACancelledListingIsAnError(t *testing.T) {
	b, err := New("s3://logs", Config{Endpoint: serve(t, http.NotFound), Region: "r"})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	folder, _ := b.Folder(ctx, ".")
	if _, err := folder.ReadDir("."); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
