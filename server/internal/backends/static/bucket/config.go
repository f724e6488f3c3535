package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"
)

const amazonEndpoint = "https://s3.amazonaws.com"

// Config says where buckets are and how to sign in. What is empty comes from
// the environment variables that the AWS tools use.
type Config struct {
	Endpoint, Region                   string
	AccessKey, SecretKey, SessionToken string
	Profile                            string
	InstanceRole, VirtualHosts         bool
}

func (c Config) endpoint() (*url.URL, error) {
	text := cmp.Or(c.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), amazonEndpoint)
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	endpoint, err := url.Parse(text)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.Host == "" || endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		// The text is not repeated, as it may hold a password.
		return nil, errors.New("the S3 endpoint must have the form https://HOST[:PORT] or http://HOST[:PORT]")
	}
	return endpoint, nil
}

func (c Config) region() string {
	return cmp.Or(c.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
}

// credentials takes one source and never falls through to another: a mistake
// must not end in a search for the machine's own identity.
func (c Config) credentials() (*credentials.Credentials, error) {
	switch {
	case c.AccessKey != "" || c.SecretKey != "":
		return keys(c.AccessKey, c.SecretKey, c.SessionToken, "access_key and secret_key")
	case c.Profile != "":
		return fromProfile(c.Profile)
	case c.InstanceRole:
		return credentials.NewIAM(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT")), nil
	}
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	if profile := os.Getenv("AWS_PROFILE"); profile != "" && id == "" && secret == "" {
		return fromProfile(profile)
	}
	return keys(id, secret, os.Getenv("AWS_SESSION_TOKEN"), "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
}

// keys gives anonymous access if both are empty.
func keys(id, secret, token, names string) (*credentials.Credentials, error) {
	if (id == "") != (secret == "") {
		return nil, fmt.Errorf("%s must be set together", names)
	}
	return credentials.NewStaticV4(id, secret, token), nil
}

// fromProfile refuses a profile that has only a role to sign with, as the client would ignore that and not sign at all.
func fromProfile(name string) (*credentials.Credentials, error) {
	home, _ := os.UserHomeDir() // Without one, only files that are named can be read.
	files, err := ini.LooseLoad(
		cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")),
		cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials")))
	has := func(key string) bool {
		return files.Section(name).HasKey(key) || files.Section("profile "+name).HasKey(key)
	}
	if err == nil && has("role_arn") && !has("aws_access_key_id") && !has("credential_process") && !has("sso_role_name") {
		return nil, fmt.Errorf("the AWS profile %q has a role_arn, and xvizd does not assume roles: use a second profile with "+
			"\"credential_process = aws configure export-credentials --profile %[1]s --format process\"", name)
	}
	return credentials.NewFileAWSCredentials("", name), nil
}
