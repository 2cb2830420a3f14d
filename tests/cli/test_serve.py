import re

from tests.support.waiting import eventually


def test_one_command_serves_and_works_and_stops_whole(installation):
    key = installation.json("project", "create", "acme/support")["api_key"]
    server = installation.serve()
    with server.client(key) as client:
        assert "Welcome" in client.get(re.search(r"http\S+/setup/\S+", server.output)[0]).text
        client.post("/documents", json={"id": "d", "text": "Indexed by the worker."})
        eventually(lambda: client.get("/documents/d").json()["indexed"])

    second = installation.run("serve", "--port", server.port)
    assert (second.returncode, second.stderr) == (
        1,
        f"Error: Cannot listen on 127.0.0.1:{server.port}: Address already in use\n",
    )

    children = server.children()
    assert len(children) >= 2
    assert server.stop() == 0
    assert not [child for child in children if child.is_running()]
