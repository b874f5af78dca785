// What a served page does about its kernel.
(() => {
  const PAUSE = 3000; // ms between checks that the kernel lives
  const kernel = () => {
    const config = document.getElementById("jupyter-config-data");
    return config && JSON.parse(config.textContent).kernelId;
  };

  // The cookie has taken the token's place, which need not stay in sight of a class.
  history.replaceState(null, "", location.pathname + location.hash);

  // Voilà stops the kernel before the user has answered "Leave this page?"; wait for the answer.
  addEventListener("beforeunload", (event) => {
    event.stopImmediatePropagation();
    if (document.querySelector(".rk-unsaved")) event.preventDefault();
  });
  addEventListener("pagehide", () => {
    // The server takes a request that has only the cookie if it also repeats the XSRF token.
    const token = document.cookie.match(/(?:^|; )_xsrf=([^;]*)/)?.[1] ?? "";
    navigator.sendBeacon(`/voila/api/shutdown/${kernel()}`, new URLSearchParams({ _xsrf: token }));
  });

  // Without its kernel, the page would go on showing results as if they were current.
  const check = setInterval(async () => {
    if (!kernel()) return;
    const answer = await fetch(`/api/kernels/${kernel()}`).catch(() => null);
    const state = answer?.ok ? (await answer.json()).execution_state : "dead";
    if (state !== "dead") return;
    clearInterval(check);
    document.getElementById("lost").hidden = false;
    document.body.classList.add("lost");
  }, PAUSE);
})();
