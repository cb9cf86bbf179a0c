// Requests. Addresses are relative, so the page also works behind a proxy's path.

const PLACED = /^the query:(\d+)(?::(\d+))?: (.*)$/s;

async function refusal(response) {
  if (response.headers.get("Content-Type")?.startsWith("application/json")) {
    const { cause, line, column } = await response.json();
    return Object.assign(new Error(cause), { line, column });
  }
  const text = (await response.text()).trim() || `the server answered with status ${response.status}`;
  const [, line, column, cause] = PLACED.exec(text) ?? [];
  return Object.assign(new Error(cause ?? text), { line: Number(line), column: Number(column) });
}

export async function post(path, body, accept, signal) {
  let response;
  try {
    response = await fetch(path, { method: "POST", body, headers: { Accept: accept }, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Error("the server does not answer; check that rdfctx serve still runs");
  }
  if (!response.ok) throw await refusal(response);
  return response;
}

export async function ask(route, parameters, signal) {
  return (await post(`explorer/${route}`, new URLSearchParams(parameters), "application/json", signal)).json();
}
