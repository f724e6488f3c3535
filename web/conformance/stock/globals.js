// The Node globals that the XVIZ packages expect of a bundler.
export { Buffer } from 'buffer/';
export { default as process } from 'process/browser';
