import { type Series, usualInterval } from './series';
import { interpolate } from './sorted';
import { GAP_INTERVALS } from './trace';

export interface Spectrum {
  /** Hertz. */
  frequencies: number[];
  /** Of the sine at each frequency, in the channel's unit. */
  amplitudes: number[];
  /** Samples a second. */
  rate: number;
  /** Whether the samples came unevenly, and were interpolated to that rate. */
  resampled: boolean;
  peak?: { frequency: number; amplitude: number };
}

const SHORTEST_WINDOW = 16;
const LONGEST_WINDOW = 16_384;

/** Welch's method: the mean power of overlapping Hann windows, none of which spans a gap. */
export function spectrumOf(series: Series): Spectrum {
  const stretches = unbroken(series).filter(({ times }) => times.length >= SHORTEST_WINDOW);
  // Rounded timestamps would throw a median out, so the rate comes from counting.
  const rate = sum(stretches.map(({ times }) => times.length - 1)) / sum(stretches.map(durationOf));
  const even = stretches.map((stretch) => evenly(stretch, rate));
  const longest = even.reduce((most, { length }) => Math.max(most, length), 0);
  if (longest < SHORTEST_WINDOW) {
    throw new Error(`A spectrum needs at least ${SHORTEST_WINDOW} samples with no gap.`);
  }
  const size = Math.min(LONGEST_WINDOW, 2 ** Math.floor(Math.log2(longest)));
  const power = new Float64Array(size / 2 + 1);
  let windows = 0;
  for (const values of even.filter(({ length }) => length >= size)) {
    const steps = Math.ceil((values.length - size) / (size / 2));
    for (let step = 0; step <= steps; step++, windows++) {
      const from = Math.round((step * (values.length - size)) / (steps || 1));
      addPower(power, values.slice(from, from + size));
    }
  }
  // A Hann window halves a sine, whose other half lies at the negative frequency.
  const amplitudes = Array.from(
    power,
    (total, bin) => ((bin % (size / 2) === 0 ? 2 : 4) * Math.sqrt(total / windows)) / size,
  );
  return {
    frequencies: amplitudes.map((_, bin) => (bin * rate) / size),
    amplitudes,
    rate,
    resampled: even.some((values, index) => values !== stretches[index]?.values),
    peak: peakOf(amplitudes, rate / size),
  };
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const durationOf = ({ times }: Series) => (times.at(-1) ?? 0) - (times[0] ?? 0);

function unbroken({ times, values }: Series): Series[] {
  const silence = GAP_INTERVALS * usualInterval(times);
  const stretches: Series[] = [];
  for (let from = 0, to = 1; to <= times.length; to++) {
    if ((times[to] ?? Infinity) - (times[to - 1] ?? 0) <= silence) continue;
    stretches.push({ times: times.slice(from, to), values: values.slice(from, to) });
    from = to;
  }
  return stretches;
}

/** The samples themselves if only their stamps jitter, as interpolating would dull high notes. */
function evenly(stretch: Series, rate: number): number[] {
  const { times, values } = stretch;
  const due = (index: number) => (times[0] ?? 0) + index / rate;
  if (times.every((time, index) => Math.abs(time - due(index)) < 0.5 / rate)) return values;
  const length = Math.floor(durationOf(stretch) * rate) + 1;
  return Array.from({ length }, (_, index) => interpolate(times, values, due(index)));
}

function addPower(power: Float64Array, values: number[]): void {
  const size = values.length;
  const mean = sum(values) / size;
  const hann = (index: number) => 0.5 - 0.5 * Math.cos((2 * Math.PI * index) / size);
  const [real, imaginary] = fourier(values.map((value, index) => (value - mean) * hann(index)));
  power.forEach((total, bin) => {
    power[bin] = total + (real[bin] ?? 0) ** 2 + (imaginary[bin] ?? 0) ** 2;
  });
}

/** The radix-2 transform of a power of two of real values. */
function fourier(values: number[]): [Float64Array, Float64Array] {
  const size = values.length;
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  for (let index = 0, reversed = 0; index < size; index++) {
    real[reversed] = values[index] ?? 0;
    let bit = size >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed |= bit;
  }
  for (let half = 1; half < size; half *= 2) {
    for (let offset = 0; offset < half; offset++) {
      const angle = (-Math.PI * offset) / half;
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      for (let a = offset, b = a + half; b < size; a += 2 * half, b += 2 * half) {
        const x = (real[b] ?? 0) * cos - (imaginary[b] ?? 0) * sin;
        const y = (real[b] ?? 0) * sin + (imaginary[b] ?? 0) * cos;
        real[b] = (real[a] ?? 0) - x;
        imaginary[b] = (imaginary[a] ?? 0) - y;
        real[a] = (real[a] ?? 0) + x;
        imaginary[a] = (imaginary[a] ?? 0) + y;
      }
    }
  }
  return [real, imaginary];
}

/** A sine between two bins shows in both, and their ratio gives its frequency and height. */
function peakOf(amplitudes: number[], binWidth: number): Spectrum['peak'] {
  const at = (bin: number) => amplitudes[bin] ?? 0;
  let top = 1;
  for (let bin = 2; bin < amplitudes.length; bin++) if (at(bin) > at(top)) top = bin;
  if (at(top) === 0) return undefined;
  const side = top > 1 && at(top - 1) > at(top + 1) ? -1 : 1;
  const offset = Math.max(0, (2 * at(top + side) - at(top)) / (at(top) + at(top + side)));
  const gain = offset > 0 ? (Math.PI * offset * (1 - offset ** 2)) / Math.sin(Math.PI * offset) : 1;
  return { frequency: (top + side * offset) * binWidth, amplitude: at(top) * gain };
}
