import { type Arrangement, arrangementOf } from './arrangement';
import { remember, remembered } from './storage';

type Entry = [name: string, arrangement: Arrangement];

/** Layouts that the browser keeps, the latest first. */
class SavedLayouts {
  constructor(
    private readonly key: string,
    private readonly most = Infinity,
  ) {}

  list(): Entry[] {
    return (remembered<Entry[]>(this.key, Array.isArray) ?? []).flatMap((entry): Entry[] => {
      try {
        return [[String(entry[0]), arrangementOf(entry[1])]];
      } catch {
        return [];
      }
    });
  }

  save(name: string, arrangement: Arrangement): void {
    remember(this.key, [[name, arrangement], ...this.without(name)].slice(0, this.most));
  }

  remove(name: string): void {
    remember(this.key, this.without(name));
  }

  private without(name: string): Entry[] {
    return this.list().filter(([other]) => other !== name);
  }
}

export const layoutsByLog = new SavedLayouts('layouts', 50);
export const namedLayouts = new SavedLayouts('named layouts');
