/** A name, and where its value stands in a text, without any quotes. */
export interface Member {
  name: string;
  value: string;
  start: number;
  end: number;
}

/** The strings and numbers of one object. */
export interface Members {
  members: Member[];
  /** No object or array holds it. */
  isOutermost: boolean;
  /** The name whose value the object is. */
  parent?: string;
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|[{}[\]:,]/g;

/** Finds the objects of JSON text, inner ones first, for changing a value and no byte around it. */
export function objectsIn(text: string): Members[] {
  const closed: Members[] = [];
  const open: Members[] = [];
  let previous = '';
  let name: string | undefined;
  for (const {0: token, index} of text.matchAll(TOKEN)) {
    if (token === '{' || token === '[') {
      open.push({members: [], isOutermost: open.length === 0, parent: name});
    } else if (token === '}' || token === ']') {
      const object = open.pop();
      if (object && token === '}') closed.push(object);
    } else if (name !== undefined && token !== ',') {
      const quote = token.startsWith('"') ? 1 : 0;
      const [start, end] = [index + quote, index + token.length - quote];
      open.at(-1)?.members.push({name, value: text.slice(start, end), start, end});
    }
    name = token === ':' && previous.startsWith('"') ? previous.slice(1, -1) : undefined;
    previous = token;
  }
  return closed;
}
