package draw

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// losslessPixels is the size up to which a raw image becomes a PNG, and not a JPEG.
	losslessPixels = 1 << 16
	// shownPixels is the size above which a raw image is made smaller, to be encoded as fast as it comes.
	shownPixels = 1 << 20
	// mostPixels bounds an image that has to be unpacked.
	mostPixels  = 1 << 24
	jpegQuality = 85
)

var (
	pngMagic = []byte("\x89PNG")
	// openCVEncoding matches a depth, a kind of number and a count of channels.
	openCVEncoding = regexp.MustCompile(`^(8|16|32|64)([usf])c([1-4])?$`)
	openCVKinds    = map[string]message.Kind{
		"8u": message.Uint8, "8s": message.Int8, "16u": message.Uint16, "16s": message.Int16, "32s": message.Int32, "32f": message.Float32, "64f": message.Float64,
	}
)

func imageDrawing(data []byte, width, height int) Drawing {
	return Drawing{"": {Images: []xviz.Image{{Data: data, WidthPx: uint32(width), HeightPx: uint32(height)}}}}
}

func encodeImage(picture image.Image) (_ Drawing, err error) {
	var out bytes.Buffer
	size := picture.Bounds().Size()
	if size.X*size.Y <= losslessPixels {
		err = (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&out, picture)
	} else {
		err = jpeg.Encode(&out, picture, &jpeg.Options{Quality: jpegQuality})
	}
	if err != nil {
		return nil, err
	}
	return imageDrawing(out.Bytes(), size.X, size.Y), nil
}

// drawCompressedImage goes by the bytes, as the stated format is free text.
func drawCompressedImage(v message.Value, _ int64, _ Placer) (Drawing, error) {
	const depthHeaderBytes = 12
	data, format := v.Get("data").Bytes(), v.Get("format").Text()
	if len(data) == 0 {
		return nil, nil
	}
	var quantization []byte
	if len(data) > depthHeaderBytes && bytes.HasPrefix(data[depthHeaderBytes:], pngMagic) {
		quantization, data = data[4:depthHeaderBytes], data[depthHeaderBytes:]
	}
	config, _, err := image.DecodeConfig(bytes.NewReader(data))
	if errors.Is(err, image.ErrFormat) {
		return nil, fmt.Errorf("the format %.40q is not supported, only JPEG and PNG", format)
	} else if err != nil {
		return nil, err
	} else if config.ColorModel != color.Gray16Model {
		// A copy does not keep the whole chunk in memory.
		return imageDrawing(bytes.Clone(data), config.Width, config.Height), nil
	} else if config.Width > mostPixels/max(config.Height, 1) {
		return nil, fmt.Errorf("an image of %d by %d is too large", config.Width, config.Height)
	}
	decoded, err := png.Decode(bytes.NewReader(data))
	gray, isGray := decoded.(*image.Gray16)
	if !isGray {
		return nil, errors.Join(errors.New("its PNG cannot be read"), err)
	}
	r := raster{gray.Pix, config.Width, config.Height, gray.Stride, true}
	value := r.numbers(message.Uint16, 1)
	if stored := value; quantization != nil && strings.HasPrefix(format, "32F") {
		// Floats are stored as their inverse.
		a, b := message.Float32.Read(quantization, false), message.Float32.Read(quantization[4:], false)
		value = func(x, y int) float64 {
			if inverse := stored(x, y); inverse != 0 {
				return a / (inverse - b)
			}
			return 0
		}
	}
	return encodeImage(r.stretched(value))
}

// raster is rows of pixels.
type raster struct {
	data                []byte
	width, height, step int
	bigEndian           bool
}

// stride returns how many pixels each way become one.
func (r raster) stride() int {
	stride := 1
	for (r.width/stride)*(r.height/stride) > shownPixels {
		stride++
	}
	return stride
}

func (r raster) bounds() image.Rectangle {
	return image.Rect(0, 0, max(r.width/r.stride(), 1), max(r.height/r.stride(), 1))
}

// numbers returns what reads the first of a pixel's channels.
func (r raster) numbers(kind message.Kind, channels int) func(x, y int) float64 {
	return func(x, y int) float64 { return kind.Read(r.data[y*r.step+x*channels*kind.Size():], r.bigEndian) }
}

func (r raster) gray(level func(x, y int) uint8) image.Image {
	out, stride := image.NewGray(r.bounds()), r.stride()
	for y := range out.Rect.Dy() {
		for x := range out.Rect.Dx() {
			out.Pix[y*out.Stride+x] = level(x*stride, y*stride)
		}
	}
	return out
}

// stretched spreads depths, or other values of any range, from dark to white. Where there is none it is black.
func (r raster) stretched(value func(x, y int) float64) image.Image {
	const darkest = 32
	shades, varied := scaleOf(r.width*r.height, func(i int) float64 {
		if v := value(i%r.width, i/r.width); v != 0 {
			return v
		}
		return math.NaN()
	})
	return r.gray(func(x, y int) uint8 {
		if v := value(x, y); v == 0 || v*0 != 0 {
			return 0
		} else if varied {
			return uint8(darkest + int(shades.of(v))*(255-darkest)/255)
		}
		return 128
	})
}

func (r raster) colored(pixel func(x, y int) (red, green, blue uint8)) image.Image {
	out, stride := image.NewRGBA(r.bounds()), r.stride()
	for y := range out.Rect.Dy() {
		for x, row := 0, out.Pix[y*out.Stride:][:out.Stride]; len(row) >= 4; x, row = x+stride, row[4:] {
			row[0], row[1], row[2] = pixel(x, y*stride)
			row[3] = 0xFF
		}
	}
	return out
}

// highBytes returns what reads the most significant byte of a row's nth number.
func (r raster) highBytes(size int) func(n, y int) uint8 {
	high := size - 1
	if r.bigEndian {
		high = 0
	}
	return func(n, y int) uint8 { return r.data[y*r.step+n*size+high] }
}

// interleaved reads pixels whose channels are in an order such as "bgra".
func (r raster) interleaved(order string, size int) image.Image {
	at, red, blue, channels := r.highBytes(size), strings.Index(order, "r"), strings.Index(order, "b"), len(order)
	return r.colored(func(x, y int) (uint8, uint8, uint8) {
		return at(x*channels+red, y), at(x*channels+1, y), at(x*channels+blue, y)
	})
}

// mosaic gives each pixel the colour of its square of four, which are in an order such as "rggb".
func (r raster) mosaic(order string, size int) image.Image {
	at, red, green, blue := r.highBytes(size), strings.Index(order, "r"), strings.Index(order, "g"), strings.Index(order, "b")
	return r.colored(func(x, y int) (uint8, uint8, uint8) {
		part := func(i int) uint8 { return at(min(x&^1+i%2, r.width-1), min(y&^1+i/2, r.height-1)) }
		return part(red), part(green), part(blue)
	})
}

// pairs reads pairs of pixels that share their colour, in an order such as "uyvy".
func (r raster) pairs(order string) image.Image {
	luma, u, v := strings.Index(order, "y"), strings.Index(order, "u"), strings.Index(order, "v")
	return r.colored(func(x, y int) (uint8, uint8, uint8) {
		row := r.data[y*r.step:][:2*r.width]
		return color.YCbCrToRGB(row[2*x+luma], row[min(x/2*4+u, len(row)-1)], row[min(x/2*4+v, len(row)-1)])
	})
}

// planes reads rows of brightness, and then half as many of colour, in which u comes first or second.
func (r raster) planes(u int) image.Image {
	return r.colored(func(x, y int) (uint8, uint8, uint8) {
		chroma := (r.height+y/2)*r.step + x&^1
		if chroma+1 >= len(r.data) {
			return color.YCbCrToRGB(r.data[y*r.step+x], 128, 128)
		}
		return color.YCbCrToRGB(r.data[y*r.step+x], r.data[chroma+u], r.data[chroma+1-u])
	})
}

// readerOf returns the bytes of an encoding's pixel, and what reads an image of them.
func readerOf(encoding string) (int, func(raster) image.Image) {
	order, size := strings.TrimSuffix(encoding, "8"), 1
	if short, wide := strings.CutSuffix(encoding, "16"); wide {
		order, size = short, 2
	}
	switch order {
	case "rgb", "bgr", "rgba", "bgra":
		return len(order) * size, func(r raster) image.Image { return r.interleaved(order, size) }
	case "bayer_rggb", "bayer_bggr", "bayer_gbrg", "bayer_grbg":
		return size, func(r raster) image.Image { return r.mosaic(order[len("bayer_"):], size) }
	case "mono":
		return readerOf(strconv.Itoa(8*size) + "uc1")
	case "yuv422", "uyvy":
		return 2, func(r raster) image.Image { return r.pairs("uyvy") }
	case "yuv422_yuy2", "yuyv", "yuy2":
		return 2, func(r raster) image.Image { return r.pairs("yuyv") }
	case "nv12", "nv21":
		return 1, func(r raster) image.Image { return r.planes(strings.Index(order[2:], "1")) }
	}
	match := openCVEncoding.FindStringSubmatch(encoding)
	if match == nil || openCVKinds[match[1]+match[2]] == message.Missing {
		return 0, nil
	}
	kind := openCVKinds[match[1]+match[2]]
	channels, _ := strconv.Atoi(match[3])
	switch channels = max(channels, 1); {
	case channels >= 3 && match[2] == "u":
		return readerOf("bgra"[:channels] + match[1])
	case kind == message.Uint8:
		return channels, func(r raster) image.Image {
			return r.gray(func(x, y int) uint8 { return r.data[y*r.step+x*channels] })
		}
	}
	return channels * kind.Size(), func(r raster) image.Image { return r.stretched(r.numbers(kind, channels)) }
}

func drawRawImage(v message.Value, _ int64, _ Placer) (Drawing, error) {
	r := raster{v.Get("data").Bytes(), v.Get("width").Int(), v.Get("height").Int(), v.Get("step").Int(), v.Get("is_bigendian").Int() != 0}
	if r.width <= 0 || r.height <= 0 {
		return nil, nil
	}
	encoding := v.Get("encoding").Text()
	pixelBytes, read := readerOf(strings.ToLower(encoding))
	if read == nil {
		return nil, fmt.Errorf("the encoding %.40q is not supported", encoding)
	}
	if r.step = max(r.step, r.width*pixelBytes); len(r.data) < r.width*pixelBytes || (len(r.data)-r.width*pixelBytes)/r.step < r.height-1 {
		return nil, tooFewBytes(len(r.data), r.width, r.height, r.step)
	}
	return encodeImage(read(r))
}
