// Takes updates from the server, and finds it again when it is lost.

const RETRY_MS = 1000;
// The server speaks twice a second, so this much silence is a dead link that did not close.
const SILENCE_MS = 8000;

export function connect(handlers) {
  const url = new URL("updates", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let watchdog = setTimeout(lose, SILENCE_MS);

  function lose() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    handlers.onLoss();
    setTimeout(() => connect(handlers), RETRY_MS);
  }

  socket.onclose = lose;
  socket.onmessage = (event) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
    handlers.onUpdate(JSON.parse(event.data));
    socket.send(handlers.reply());
  };
}
