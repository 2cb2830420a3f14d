"""Keys and a slow network, for a page under test."""


def slow_down(page, latency=400):
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    speeds = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", {"latency": latency, **speeds})


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
