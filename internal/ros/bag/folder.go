package bag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const metadataName = "metadata.yaml"

var (
	bagFileName = regexp.MustCompile(`\.(db3|mcap)(\.zstd?)?$`)
	// partName is how rosbag2 names the files of a bag.
	partName = regexp.MustCompile(`^(.*)_(\d+)\.(db3|mcap)(\.zstd?)?$`)
)

// metadata is what is used of a ROS 2 bag's metadata.yaml.
type metadata struct {
	Files  []string `yaml:"relative_file_paths"`
	Topics []struct {
		Count int64                 `yaml:"message_count"`
		About struct{ Name string } `yaml:"topic_metadata"`
	} `yaml:"topics_with_message_count"`
}

// readMetadata returns nil where there is none that can be read: the files have all that is needed.
func readMetadata(folder fs.FS, dir string) *metadata {
	const largest = 16 << 20
	opened, err := folder.Open(path.Join(dir, metadataName))
	if err != nil {
		return nil
	}
	defer func() { _ = opened.Close() }()
	var document struct {
		Bag *metadata `yaml:"rosbag2_bagfile_information"`
	}
	if yaml.NewDecoder(io.LimitReader(opened, largest)).Decode(&document) != nil {
		return nil
	}
	return document.Bag
}

// Parts returns the files of a ROS 2 bag folder in order, and nothing for any other folder.
func Parts(folder fs.FS, dir string) []string {
	parts, _ := findParts(folder, dir)
	return parts
}

func findParts(folder fs.FS, dir string) (parts []string, about *metadata) {
	entries, _ := fs.ReadDir(folder, dir) // What cannot be listed is no bag.
	var names []string
	described := false
	for _, entry := range entries {
		if bagFileName.MatchString(entry.Name()) && !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, entry.Name())
		}
		described = described || entry.Name() == metadataName && entry.Type()&(fs.ModeType&^fs.ModeSymlink) == 0
	}
	// A tool that unpacks a part leaves the packed one beside it.
	names = slices.CompactFunc(names, func(a, b string) bool { return unpackedName(a) == unpackedName(b) })
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(len(unpackedName(a)), len(unpackedName(b))) })
	if len(names) > 0 && described {
		about = readMetadata(folder, dir)
	}
	if about != nil {
		for _, listed := range about.Files {
			// Early versions put the folder's name in front.
			if i := slices.IndexFunc(names, func(name string) bool { return unpackedName(name) == unpackedName(path.Base(listed)) }); i >= 0 {
				parts = append(parts, names[i])
			}
		}
	}
	if len(parts) == 0 && len(names) > 0 && (about != nil || areNumbered(names, path.Base(dir))) {
		parts, about = names, nil
	}
	for i, part := range parts {
		parts[i] = path.Join(dir, part)
	}
	return parts, about
}

func unpackedName(name string) string {
	return strings.TrimSuffix(strings.TrimSuffix(name, ".zstd"), ".zst")
}

// areNumbered reports whether files have one name, and either the folder's or numbers from 0 on.
func areNumbered(names []string, folderName string) bool {
	first := partName.FindStringSubmatch(names[0])
	for i, name := range names {
		match := partName.FindStringSubmatch(name)
		if match == nil || match[1] != first[1] || match[1] != folderName && match[2] != fmt.Sprint(i) {
			return false
		}
	}
	return true
}

func (b *Bag) addFolder(ctx context.Context, folder fs.FS, dir string) error {
	parts, about := findParts(folder, dir)
	if len(parts) == 0 {
		return errors.New("the folder holds no ROS 2 bag")
	}
	var failures []error
	for _, part := range parts {
		if err := b.addFile(ctx, folder, part); errors.Is(err, ErrNoIndex) {
			return err
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", path.Base(part), err))
			b.warn(fmt.Sprintf("%s is left out: %v", path.Base(part), err))
		}
	}
	if len(failures) == len(parts) {
		return failures[0]
	} else if about == nil {
		return nil
	}
	if missing := len(about.Files) - len(parts); missing > 0 {
		b.warn(fmt.Sprintf("%d of the %d files that %s lists are missing", missing, len(about.Files), metadataName))
	}
	for _, listed := range about.Topics {
		for _, topic := range b.topics {
			// A count of 0 would hide the topic, and is not worth that risk.
			if topic.Name == listed.About.Name && topic.Count == UnknownCount && listed.Count > 0 {
				topic.Count = listed.Count
			}
		}
	}
	return nil
}
