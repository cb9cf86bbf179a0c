// Requests. Addresses are relative, so the page also works behind a proxy's path.

async function refusal(response) {
  if (response.headers.get("Content-Type")?.startsWith("application/json")) {
    const { cause, line, column } = await response.json();
    return Object.assign(new Error(cause), { line, column });
  }
  const text = (await response.text()).trim() || `the server answered with status ${response.status}`;
  return new Error(text);
}

async function post(route, parameters, accept, signal) {
  let response;
  try {
    response = await fetch(`explorer/${route}`, { method: "POST", body: new URLSearchParams(parameters), headers: { Accept: accept }, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Error("the server does not answer; check that rdfctx serve still runs");
  }
  if (!response.ok) throw await refusal(response);
  return response;
}

export const ask = async (route, parameters, signal) => (await post(route, parameters, "application/json", signal)).json();
export const fetchFile = async (route, parameters, type) => (await post(route, parameters, type)).blob();
