/** The words of a text. A long list of names is easier to read, and smaller in a script, than an array of them. */
export function words(text: string): string[] {
  return text.split(/\s+/);
}
