import { signal } from '@preact/signals';
import { remember, remembered } from './storage';

export const soundOn = signal(remembered<boolean>('sound', (value) => value === true) ?? false);

let context: AudioContext | undefined;

/** Three short tones, if the sound is on. */
export function soundAlarm(): void {
  // A browser keeps a page silent until it is clicked, and would then play all that had waited.
  if (!soundOn.peek() || navigator.userActivation?.hasBeenActive === false) return;
  context ??= new AudioContext();
  context.resume();
  const volume = new GainNode(context, { gain: 0.2 });
  volume.connect(context.destination);
  for (const delay of [0, 0.25, 0.5]) {
    const tone = new OscillatorNode(context, { frequency: 880 });
    tone.connect(volume);
    tone.start(context.currentTime + delay);
    tone.stop(context.currentTime + delay + 0.15);
  }
}

/** Switching it on plays it, so that the user knows that it can be heard. */
export function toggleSound(): void {
  soundOn.value = !soundOn.value;
  remember('sound', soundOn.value);
  soundAlarm();
}
