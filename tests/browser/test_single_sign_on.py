from playwright.sync_api import expect

from tests.support.identity_provider import identity_provider


def test_a_member_goes_to_the_provider_and_back_to_the_page(team, site, new_page, configure):
    with identity_provider() as provider:
        configure(**provider.settings_for(site), password_login=False)
        provider.knows("ann", email=team.member("reviewer", "ann"), email_verified=True)
        page = new_page()
        page.goto(f"/p/{team.path}/settings/account")
        page.get_by_role("link", name="Log in with single sign-on").click()
        page.locator("input[name=sub]").first.fill("ann")
        page.keyboard.press("Enter")
        expect(page.get_by_text("ann@example.com logs in with single sign-on")).to_be_visible()
