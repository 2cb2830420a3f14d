import pytest


def test_an_unknown_address_is_a_page_that_says_so(admin):
    page = admin.get_unrouted("/p/acme/support/nowhere")
    assert (page.status_code, page.text_of("h1")) == (404, "Not found")


@pytest.mark.parametrize("path", ["inbox/selected/mistyped", "stats"])
def test_the_test_client_refuses_a_request_that_no_route_takes(admin, path):
    with pytest.raises(AssertionError, match="No route answers POST"):
        admin.post(path)
