import type { Channel } from './catalog';
import { alphabet } from './sorted';

export interface Folder {
  key: string;
  name: string;
  count: number;
  folders: Map<string, Folder>;
  channels: { channel: Channel; text: string }[];
}

export type TreeRow =
  { depth: number; folder: Folder; open: boolean } | { depth: number; channel: Channel };

function newFolder(key: string, name: string): Folder {
  return { key, name, count: 0, folders: new Map(), channels: [] };
}

export function buildTree(channels: Iterable<Channel>): Folder {
  const root = newFolder('', '');
  for (const channel of channels) {
    let folder = root;
    root.count++;
    for (const name of channel.path) {
      const child = folder.folders.get(name) ?? newFolder(`${folder.key}/${name}`, name);
      folder.folders.set(name, child);
      child.count++;
      folder = child;
    }
    const words = [folder.key, channel.label, channel.unit, channel.description ?? ''];
    folder.channels.push({ channel, text: words.join(' ').toLowerCase() });
  }
  sort(root);
  return root;
}

function sort(folder: Folder): void {
  folder.channels.sort((a, b) => alphabet.compare(a.channel.label, b.channel.label));
  folder.folders = new Map([...folder.folders].sort(([a], [b]) => alphabet.compare(a, b)));
  for (const child of folder.folders.values()) sort(child);
}

/** The rows to list. A search shows the channels that have all of its words, in open folders. */
export function treeRows(root: Folder, search: string, isOpen: (folder: Folder) => boolean) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const rows: TreeRow[] = [];
  const list = (parent: Folder, depth: number) => {
    for (const { channel, text } of parent.channels) {
      if (words.every((word) => text.includes(word))) rows.push({ depth, channel });
    }
    for (const folder of parent.folders.values()) {
      const open = words.length > 0 || isOpen(folder);
      const length = rows.push({ depth, folder, open });
      if (open) list(folder, depth + 1);
      if (words.length > 0 && rows.length === length) rows.pop();
    }
  };
  list(root, 0);
  return rows;
}
