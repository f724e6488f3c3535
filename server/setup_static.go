package server

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/server/internal/backends/scenario"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/server/internal/backends/static/bucket"
)

// StaticConfig is the static section of the configuration: stored XVIZ logs.
type StaticConfig struct {
	// NoScenarios turns off scenario-circle and scenario-straight.
	NoScenarios bool `yaml:"no_scenarios"`
	// LiveWindow is how long after its last change a folder with no index counts
	// as still being written. The default is 30 s.
	LiveWindow time.Duration `yaml:"live_window"`
	// S3 applies to the directories of the form s3://BUCKET/PREFIX.
	S3 S3Config `yaml:"s3"`
}

// S3Config says where buckets are and how to sign in. What is empty comes from
// the environment variables that the AWS tools use; with no credentials at all,
// access is anonymous.
type S3Config struct {
	// Endpoint is the service's URL. The default is Amazon's.
	Endpoint string `yaml:"endpoint"`
	// Region is asked of the service if it is not known.
	Region       string `yaml:"region"`
	AccessKey    string `yaml:"access_key"`
	SecretKey    string `yaml:"secret_key"`
	SessionToken string `yaml:"session_token"`
	// Profile names a profile in the AWS tools' shared files.
	Profile string `yaml:"profile"`
	// InstanceRole takes the role of the EC2 instance, ECS task or EKS pod.
	// Without it, no metadata service is ever asked.
	InstanceRole bool `yaml:"instance_role"`
	// VirtualHosts puts the bucket in the host name, as some services require.
	VirtualHosts bool `yaml:"virtual_hosts"`
}

func setUpStatic(p *parts) error {
	folders := static.NewBackend(p.staticLibrary())
	for _, dir := range p.config.Directories {
		if err := p.addStaticTree(folders, dir); err != nil {
			return err
		}
	}
	p.backends = append(p.backends, folders)
	if !p.config.Static.NoScenarios {
		p.backends = append(p.backends, scenario.New(p.config.Limits))
	}
	return nil
}

func (p *parts) addStaticTree(folders *static.Backend, dir string) error {
	if !bucket.IsURL(dir) {
		return folders.AddDirectory(dir)
	}
	source, err := bucket.New(dir, bucket.Config(p.config.Static.S3))
	if err != nil {
		return fmt.Errorf("cannot serve %s: %w", dir, err)
	}
	folders.AddBucket(source)
	p.closers = append(p.closers, source.Close)
	return nil
}

// staticLibrary returns a library that is closed with the server.
func (p *parts) staticLibrary() *static.Library {
	options := static.Options{LiveWindow: p.config.Static.LiveWindow, Limits: p.config.Limits, Logger: p.log}
	if p.config.Data != "" {
		options.CacheDir = filepath.Join(p.config.Data, names.CacheFolder, "indexes")
		// The data folder may lie in a served one. With no absolute path, its logs are only listed twice.
		options.Unlisted, _ = filepath.Abs(p.publishedDir())
	}
	library := static.NewLibrary(options)
	p.closers = append(p.closers, library.Close)
	return library
}
