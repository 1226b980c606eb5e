"""Headless Chromium, driven through the DevTools pipe."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = (
    "--headless --disable-gpu --remote-debugging-pipe --window-size=1200,900 "
    "--disable-background-networking --disable-component-update --no-first-run --no-proxy-server"
)


class Tab:
    def __init__(self, process):
        self.process, self.session, self.events = process, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        request = {"id": 1, "method": method, "params": params, **self.session}
        os.write(self.process.stdin.fileno(), json.dumps(request).encode() + b"\0")
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def receive(self):
        text = bytearray()
        while (byte := self.process.stdout.read(1)) != b"\0":
            assert byte, "Chromium quit"
            text += byte
        self.events.append(json.loads(text))
        return self.events[-1]

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, awaitPromise=True)
        return reply["result"].get("value")

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self.receive()
        is_drawn = "document.body.dataset.ready"
        assert self.value(
            f"(async () => {{ for (let i = 0; i < 2000 && !{is_drawn}; i++)"
            f" await new Promise(done => setTimeout(done, 10)); return {is_drawn} }})()"
        ), self.problems()

    def mouse(self, action, x, y, **details):
        self.call("Input.dispatchMouseEvent", type=f"mouse{action}", x=x, y=y, **details)
        self.settle()

    def settle(self):
        """Wait until what was picked is unpacked and drawn."""
        frames = (
            "await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        self.value(
            f"(async () => {{ do {frames}; while (document.querySelector('[aria-busy]')) }})()"
        )

    def click(self, selector):
        box = f"document.querySelector({json.dumps(selector)})"
        self.value(f"{box}.scrollIntoView({{block: 'center'}})")
        self.settle()
        x, y = (self.value(f"{box}.getBoundingClientRect().{side}") + 9 for side in "xy")
        self.drag(x, x, y)

    def press(self, *keys):
        codes = {"Tab": 9, "Enter": 13, " ": 32, "ArrowUp": 38, "ArrowDown": 40}
        for key in keys:
            details = {"key": key, "windowsVirtualKeyCode": codes.get(key, 0)}
            text = key if len(key) == 1 else ""
            self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **details)
            self.call("Input.dispatchKeyEvent", type="keyUp", **details)
        self.settle()

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.settle()

    def drag(self, start, stop, y, **details):
        for action, x in (("Pressed", start), ("Moved", stop), ("Released", stop)):
            self.mouse(action, x, y, button="left", clickCount=1, **details)

    def problems(self):
        """Errors, console messages, and requests for anything but the page."""
        kinds = "Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"
        sent = [e for e in self.events if e.get("method") == "Network.requestWillBeSent"]
        urls = [event["params"]["request"]["url"] for event in sent[1:]]
        errors = [event for event in self.events if event.get("method") in kinds]
        return errors + [url for url in urls if not url.startswith(("data:", "blob:"))]


@contextmanager
def browser(profile):
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1 </dev/null', "sh", CHROMIUM]
    command += [
        *_FLAGS.split(),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # Chromium has no sandbox for root
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={profile}",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
