package cell

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for _, word := range strings.Fields(words) {
		set[word] = true
	}
	return set
}

// prefixable are the symbols that take an SI prefix, in lower case.
var prefixable = setOf("m s g l v a w j n t f h hz pa bar nm wh ah va ohm ω sec rad mol b bps volt watt amp")

var unitWords = setOf(`c k d kph kmh kmph mph mps fps kt kts kn knot rpm rps rev tr u deg degree degc degf degk
	grad gradi radian arcmin semicircle dd celsius fahrenheit kelvin psi psig psia atm torr inhg mmhg hg mb
	metre meter kilometre kilometer mile mi ft feet foot in inch inche yd second minute min hour hr day
	millisecond microsecond nanosecond milli micro nano litre liter gal gallon cc mpg kpl lb lbs lbf lbft ftlb
	oz kgf gram newton hp bhp whp ps cv ampere db dba dbm ppm pct percent perc lambda λ la afr ratio
	multiplier count cnt step bit byte raw sat dop hdop lux lx bpm cyl stroke str cycle pulse tick cal kcal
	strain µε btdc atdc dbtdc ca kw cost bool boolean hex unix epoch hhmmss
	с мс мин ч м км мм кг г л в а вт квт бар па кпа об град гц н нм 秒 度 米 毫秒`)

func isUnitWord(word string) bool {
	if unitWords[word] || prefixable[word] || len(word) > 3 && word[len(word)-1] == 's' && isUnitWord(word[:len(word)-1]) {
		return true
	}
	prefix, size := utf8.DecodeRuneInString(word)
	// Of hecto, centi and deci, only those in use: CA, DA and HA are more often names.
	return strings.ContainsRune("kmuµμn", prefix) && prefixable[word[size:]] ||
		slices.Contains([]string{"hpa", "cm", "dm", "cl", "dl", "dan", "ghz", "gpa", "gb"}, word)
}

func unitAtoms(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

// isStrictUnit reports whether text is made of unit symbols alone.
func isStrictUnit(text string) bool {
	atoms := unitAtoms(text)
	if len(atoms) == 0 {
		return slices.Contains([]string{"%", "°", "‰", "℃", "℉"}, text)
	}
	first, _ := utf8.DecodeRuneInString(text)
	// The exponents of m2 and s3 stand alone only with a caret or a slash: A2 is a name.
	numbered := strings.ContainsAny(text, "0123456789") && !strings.ContainsAny(text, "/^")
	return !numbered && (unicode.IsLetter(first) || first == '°' || first == '%') &&
		!slices.ContainsFunc(atoms, func(atom string) bool { return !isUnitWord(atom) })
}

// IsUnit reports whether text, found in brackets or in a header row, is a unit.
func IsUnit(text string) bool {
	atoms := unitAtoms(text)
	if len(text) > 32 || len(atoms) > 4 {
		return false
	}
	if isStrictUnit(text) || strings.ContainsAny(text, "°º%‰℃℉²³$€£") ||
		slices.Contains([]string{"-", ":1", "#", ".C", "m2", "m3", "cm3", "1/s", "1/min", "hh:mm:ss"}, text) {
		return true
	}
	if len(atoms) == 0 {
		return false
	}
	// "psi relative" and "counts/window" are units; "A bank", "L/R" and "in gear" are not.
	telling := func(atom string) bool { return len(atom) > 2 && isUnitWord(atom) }
	if strings.Contains(text, "/") {
		return slices.ContainsFunc(atoms, telling)
	}
	return !strings.ContainsAny(text, "0123456789") && (telling(atoms[0]) || atoms[len(atoms)-1] == "afr")
}
