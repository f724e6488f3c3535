//go:build !linux

package static

import "os"

func prefetch(*os.File) {}
