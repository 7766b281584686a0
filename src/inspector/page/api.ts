import {useEffect, useState} from 'preact/hooks';

export const urlOf = (route: string, id = ''): string =>
  `/api/${route}${location.search}&id=${encodeURIComponent(id)}`;

export async function call<T>(method: string, route: string, id?: string, body?: unknown): Promise<T> {
  const response = await fetch(urlOf(route, id), {method, body: JSON.stringify(body)});
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as T;
}

/** Loads again when `id` or `version` changes, and not at all while `id` is undefined. */
export function useLoaded<T>(route: string, id: string | undefined, version?: unknown): T | undefined {
  const [loaded, setLoaded] = useState<{id: string; value?: T}>();
  useEffect(() => {
    let isCurrent = true;
    const keep = (value?: T): unknown => isCurrent && setLoaded({id: id!, value});
    if (id !== undefined) call<T>('GET', route, id).then(keep, () => keep());
    return () => void (isCurrent = false);
  }, [route, id, version]);
  return loaded?.id === id ? loaded?.value : undefined;
}
