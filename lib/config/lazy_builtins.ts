// The modules of Node.js that configuration needs. Each is loaded on first use, since most programs read no
// file.

export const fs = (): typeof import('node:fs') => require('node:fs');
export const os = (): typeof import('node:os') => require('node:os');
export const path = (): typeof import('node:path') => require('node:path');
export const tls = (): typeof import('node:tls') => require('node:tls');
