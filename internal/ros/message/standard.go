package message

import (
	_ "embed"
	"strings"
	"sync"
)

// standardTable gives the fields of the standard ROS 2 types, for bags that have no definitions.
//
//go:embed standard.txt
var standardTable string

var abbreviations = map[string]string{
	"Header": "std_msgs/Header", "Time": "builtin_interfaces/Time", "Duration": "builtin_interfaces/Duration", "Color": "std_msgs/ColorRGBA",
	"f32": "float32", "f64": "float64", "u8": "uint8", "u16": "uint16", "u32": "uint32", "u64": "uint64", "i8": "int8", "i16": "int16", "i32": "int32", "i64": "int64",
}

// releases holds the .msg texts of today's types, and then with those that older releases had instead.
var releases = sync.OnceValue(func() []map[string]string {
	newest, older := map[string]string{}, map[string]string{}
	pkg := ""
	for line := range strings.Lines(standardTable) {
		name, groups, isType := strings.Cut(strings.TrimSpace(line), ":")
		if !isType || strings.HasPrefix(name, "#") {
			if strings.HasPrefix(name, "[") {
				pkg = strings.Trim(name, "[]") + "/"
			}
			continue
		}
		name, isOlder := strings.CutSuffix(name, " (older)")
		if older[pkg+name] = expand(groups); !isOlder {
			newest[pkg+name] = older[pkg+name]
		}
	}
	return []map[string]string{newest, older}
})

// expand turns "f64 x y; g/Pose[] poses" into the lines of a .msg file.
func expand(groups string) string {
	var text strings.Builder
	for group := range strings.SplitSeq(groups, ";") {
		words := strings.Fields(group)
		for i := 1; i < len(words); i++ {
			base, _, _ := strings.Cut(words[0], "[")
			brackets := words[0][len(base):]
			if long, short := abbreviations[base]; short {
				base = long
			} else if name, geometric := strings.CutPrefix(base, "g/"); geometric {
				base = "geometry_msgs/" + name
			}
			text.WriteString(base + brackets + " " + words[i] + "\n")
		}
	}
	return text.String()
}

func standardTexts() map[string]string { return releases()[0] }

// standardShapes returns the layouts that a standard type has had, newest first.
func standardShapes(name string) (shapes []*shape) {
	for i, texts := range releases() {
		l := &msgLibrary{texts: texts, shapes: map[string]*shape{}}
		root, err := l.shape(name, 0)
		differs := i == 0
		for used := range l.shapes {
			differs = differs || texts[used] != standardTexts()[used]
		}
		if err == nil && differs {
			shapes = append(shapes, root)
		}
	}
	return shapes
}
