// Calls to the server. A failed one throws an error with a sentence for the user, and its status.

export async function call(method, path, parameters = {}, options = {}) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    for (const item of [value].flat()) if (item != null && item !== "") query.append(name, item);
  }
  let response;
  try {
    response = await fetch(`api/${path}?${query}`, { method, ...options });
  } catch {
    const orFile = options.body ? ", or the file can no longer be read" : "";
    throw new Error(`The server does not answer${orFile}. Is “sigindex serve” still running?`);
  }
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const error = new Error(detail ?? `The server failed with status ${response.status}; its terminal may say why.`);
  throw Object.assign(error, { status: response.status });
}

export const get = async (path, parameters) => (await call("GET", path, parameters)).json();

export const post = async (path, parameters, body) => (await call("POST", path, parameters, { body })).json();

export const cropAddress = (region) => `api/regions/${region}/crop`;
