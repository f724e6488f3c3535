import { request } from './api';

export interface Note {
  /** Absent until the note is saved. */
  id?: string;
  time: number;
  end_time?: number;
  text: string;
  author?: string;
}

export interface NoteList {
  notes: Note[];
  writable: boolean;
}

/** The browser asks with the last answer's ETag, so notes that have not changed are not sent again. */
export async function fetchNotes(log: string): Promise<NoteList> {
  return (await request('notes', { log }, { cache: 'no-cache' })).json();
}

export async function saveNote(log: string, { id, time, end_time, text, author }: Note) {
  const body = JSON.stringify({ time, end_time, text, author });
  const headers = { 'Content-Type': 'application/json' };
  await request('notes', { log, id }, { method: id ? 'PUT' : 'POST', headers, body });
}

export async function deleteNote(log: string, { id }: Note): Promise<void> {
  await request('notes', { log, id }, { method: 'DELETE' });
}
