// The running service, as the source of the views' data and the target of their commands.

const PATIENCE_MS = 8000;

class LiveSource {
  live = true;

  async load(route, closeUp) {
    const paging = { offset: (route.page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
    const given = Object.fromEntries(ROUTE_KEYS.filter((key) => route[key]).map((key) => [key, route[key]]));
    if (route.view !== "stream") return this.get(`page/${route.view}`, { ...given, ...paging });
    const held = this.held?.stream?.name === route.stream ? this.held : {};
    const answer = await this.get("page/stream", {
      name: route.stream,
      have: held.version ?? "",
      ...closeUp,
    });
    return (this.held = { detail: held.detail, ...answer });
  }

  /** Relative to the page, for a proxy's path prefix; without any password in its address, which fetch refuses. */
  url(path, parameters) {
    return new URL(`${path}?${new URLSearchParams(parameters)}`, location.origin + location.pathname);
  }

  async get(path, parameters) {
    const response = await fetch(this.url(path, parameters), { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) throw new Error(`It answered with status ${response.status}.`, { cause: "status" });
    return response.json();
  }

  /** Send a command, as JSON or a file. A refusal is thrown, in the service's words. */
  async post(verb, body, parameters) {
    const isFile = body instanceof Blob;
    const response = await fetch(this.url(`api/${verb}`, parameters), {
      method: "POST",
      headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
      body: isFile ? body : JSON.stringify(body),
      referrerPolicy: "same-origin", // Under the page's own policy, some browsers hide the origin.
    }).catch(() => {
      throw new Error("The monitor did not answer. Look again before you repeat this.");
    });
    const isJson = response.headers.get("Content-Type")?.startsWith("application/json");
    const answer = isJson ? await response.json() : { error: (await response.text()).slice(0, 300) };
    if (!response.ok || !isJson)
      throw new Error(answer.error || `It answered with status ${response.status}.`);
    return answer;
  }

  /** Of one stream or all, and of one season or all. */
  csvAddress(stream, season) {
    return this.url("api/boards.csv", { ...(stream && { stream }), ...(season && { season }) });
  }

  /** Whether plotly.js has loaded. It is large, so it waits until a chart needs it. */
  plotly() {
    this.loading ??= new Promise((resolve) => {
      const script = h("script", { src: "page/plotly.js" });
      script.onload = () => resolve(true);
      script.onerror = () => {
        this.loading = null;
        script.remove();
        resolve(false);
      };
      document.head.append(script);
    });
    return this.loading;
  }
}

const source = byId("report") ? new ReportSource(embedded("report")) : new LiveSource();
