import type {ComponentChildren} from 'preact';
import {useRef, useState} from 'preact/hooks';

const ROW_HEIGHT = 26;
const ROWS_DRAWN = 90;

interface Props<T> {
  kind: string;
  titles: string[];
  items: T[];
  selected?: T;
  onSelect: (item: T | undefined) => void;
  cells: (item: T) => ComponentChildren[];
  empty: ComponentChildren;
}

type Line<T> = {item: T} | {scope: string};

/** A scope's name is too long for a column, so it heads the rows that follow. */
const withHeadings = <T extends {scope: string}>(items: T[]): Line<T>[] =>
  items.flatMap((item, i) =>
    item.scope === (items[i - 1]?.scope ?? '') ? {item} : [{scope: item.scope}, {item}],
  );

/** A table that draws only the rows in view, and is moved through with the arrow keys. */
export function List<T extends {id: string | number; scope: string}>({
  kind,
  titles,
  items,
  selected,
  onSelect,
  cells,
  empty,
}: Props<T>) {
  const scroller = useRef<HTMLDivElement>(null);
  const [top, setTop] = useState(0);
  if (items.length === 0) return <div class="empty">{empty}</div>;
  const lines = withHeadings(items);
  const lineOf = (item: T): number => lines.findIndex(line => 'item' in line && line.item === item);
  const first = Math.max(0, Math.min(lines.length - ROWS_DRAWN, Math.floor(top / ROW_HEIGHT) - 5));
  const at = selected ? items.findIndex(item => item.id === selected.id) : -1;

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Escape') return onSelect(undefined);
    const wanted = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      PageDown: at + 20,
      PageUp: at - 20,
      Home: 0,
      End: items.length,
    }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    const index = Math.max(0, Math.min(items.length - 1, wanted));
    const line = lineOf(items[index]);
    const box = scroller.current!;
    box.scrollTop = Math.min(
      (line - 1) * ROW_HEIGHT,
      Math.max(box.scrollTop, (line + 2) * ROW_HEIGHT - box.clientHeight),
    );
    onSelect(items[index]);
  }

  return (
    <div
      class={`list ${kind}`}
      role="grid"
      aria-label={kind}
      aria-rowcount={lines.length}
      aria-activedescendant={at < 0 ? undefined : `row-${lineOf(items[at])}`}
      tabIndex={0}
      ref={scroller}
      onKeyDown={onKeyDown}
      onScroll={event => setTop(event.currentTarget.scrollTop)}
    >
      <div class="row head" role="row">
        {titles.map(title => (
          <span role="columnheader">{title}</span>
        ))}
      </div>
      <div style={{height: `${lines.length * ROW_HEIGHT}px`, paddingTop: `${first * ROW_HEIGHT}px`}}>
        {lines.slice(first, first + ROWS_DRAWN).map((line, i) =>
          'item' in line ? (
            <div
              key={line.item.id}
              id={`row-${first + i}`}
              class="row"
              role="row"
              aria-selected={line.item === items[at]}
              onClick={() => onSelect(line.item)}
            >
              {cells(line.item).map(cell => (
                <span role="gridcell">{cell}</span>
              ))}
            </div>
          ) : (
            <div key={`heading-${first + i}`} class="heading" role="row">
              <span role="rowheader">{line.scope || 'The top folder'}</span>
            </div>
          ),
        )}
      </div>
    </div>
  );
}
