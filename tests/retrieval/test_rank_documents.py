import numpy as np
import pytest

from app.retrieval.builtin_embedder import embed
from app.retrieval.document_index import DocumentIndex, IndexedDocument
from app.retrieval.passages import searchable_text, split_passages

HELP = {
    "Billing": "# Invoices\nInvoices go out monthly.\n# Refunds\nA refund takes five days.",
    "Signing in": "If you forgot your password, ask for a reset link.",
    "Parking": "Leave your car in the garage behind the office.",
    "Gateway error 503": "The upstream service is down.",
    "Gateway error 305": "The upstream service is down.",
}
FOREIGN = {
    "退款政策": "商品签收后七天内可以申请退款。",
    "宠物": "办公室里不可以养猫。",
    "ログイン": "パスワードを忘れた場合は再設定してください。",
    "배송": "주문하신 상품의 배송비는 무료입니다.",
    "บัญชี": "หากลืมรหัสผ่านให้ติดต่อเรา",
    "Оплата": "Мы принимаем банковские карты.",
    "Congés": "Déposez votre demande de télétravail.",
}


def document(title, text, **fields):
    return IndexedDocument(title, title, split_passages(text), **fields)


def embedded(title, text):
    texts = [searchable_text(title, passage) for passage in split_passages(text)]
    return document(title, text, vectors=list(embed(texts)))


def vector(*values):
    return np.array(values, dtype=np.float32)


def ids(hits):
    return [hit.document_id for hit in hits]


@pytest.fixture(scope="module")
def index():
    return DocumentIndex(embedded(title, text) for title, text in (HELP | FOREIGN).items())


@pytest.fixture(params=["with a query vector", "by words alone"])
def search(request, index):
    if request.param == "by words alone":
        return index.search
    return lambda query, **options: index.search(query, embed([query])[0], **options)


@pytest.mark.parametrize(
    ("query", "title"),
    [
        ("resetting passwords", "Signing in"),
        ("where can my vehicle go?", "Parking"),
        ("error 305", "Gateway error 305"),
        ("error 503", "Gateway error 503"),
        ("怎么申请退款", "退款政策"),
        ("猫", "宠物"),
        ("ﾊﾟｽﾜｰﾄﾞの変更", "ログイン"),
        ("배송비가 얼마예요", "배송"),
        ("ลืมรหัสผ่าน", "บัญชี"),
        ("банковской картой", "Оплата"),
        ("TELETRAVAIL", "Congés"),
    ],
)
def test_the_right_document_comes_first(search, query, title):
    assert ids(search(query, limit=1)) == [title]


def test_a_document_is_listed_once_with_its_best_passage(search):
    hits = search("how long do refunds of invoices take, in days?")

    assert ids(hits).count("Billing") == 1
    assert hits[0].passage.headings == ("Refunds",)


def test_scores_fall_from_at_most_one_and_are_low_off_topic(search):
    scores = [hit.score for hit in search("gateway error 503")]

    assert scores == sorted(scores, reverse=True)
    assert 1 >= scores[0] > 0.5
    assert all(0 < hit.score < 0.2 for hit in search("lasagne recipe"))


@pytest.mark.parametrize("query", ["", "  ", '"*?'])
def test_a_query_with_no_words_finds_nothing(search, query):
    assert search(query) == []


def test_a_very_long_query_keeps_its_telling_words(search):
    noise = " ".join(f"x{number}" for number in range(500))

    assert ids(search(f"{noise} garage", limit=1)) == ["Parking"]


@pytest.mark.parametrize("documents", [[], [document("", "")], [document("?", "...")]])
def test_an_index_with_no_words_finds_nothing(documents):
    assert DocumentIndex(documents).search("refund", vector(1, 0)) == []


def test_a_document_with_no_text_is_found_by_its_title():
    assert ids(DocumentIndex([document("Refunds", "")]).search("refund")) == ["Refunds"]


def test_the_limit_counts_only_documents_of_the_wanted_kind_and_application():
    index = DocumentIndex(
        [
            document("Outage", "Outage", kind="article"),
            document("1", "An outage", kind="incident", application="Mail"),
            document("2", "There was a brief outage today", kind="incident", application="Shop"),
        ]
    )

    assert ids(index.search("outage", limit=1)) == ["Outage"]
    assert ids(index.search("outage", limit=1, kind="incident")) == ["1"]
    assert ids(index.search("outage", limit=1, application="shop")) == ["2"]
    assert index.search("outage", kind="article", application="Shop") == []


def test_another_models_vectors_find_a_document_that_shares_no_word():
    index = DocumentIndex(
        [
            document("1", "Parking", vectors=[vector(5, 1, 0)]),
            document("2", "Refunds", vectors=[vector(5, 0, 1)]),
        ]
    )

    assert ids(index.search("退款", vector(5, 0, 1), limit=1)) == ["2"]
    assert index.search("退款") == []


@pytest.mark.parametrize("missing", [None, vector(0, 0), vector(np.nan, 1)])
def test_a_passage_with_no_usable_vector_competes_by_its_words(missing):
    index = DocumentIndex(
        [
            document("Parking", "Use the garage.", vectors=[vector(1, 0)]),
            document("Refunds", "A refund takes five days.", vectors=[missing]),
        ]
    )

    assert ids(index.search("refund", vector(1, 0))) == ["Refunds", "Parking"]


def test_vectors_of_different_sizes_are_never_compared():
    index = DocumentIndex([document("1", "One", vectors=[vector(1, 0)])])
    assert ids(index.search("退款", vector(1, 0))) == ["1"]
    assert index.search("退款", vector(1, 0, 0)) == []

    index.update([document("2", "Two", vectors=[vector(1, 0, 0)])])
    assert ids(index.search("退款", vector(1, 0, 0))) == ["2"]


def test_an_index_that_was_changed_scores_like_a_new_one():
    changed = DocumentIndex(embedded(title, text) for title, text in FOREIGN.items())
    changed.update([embedded("Parking", "# Bicycles\nUse the rack.\n# Trucks\nNo trucks.")])
    changed.update([embedded("Spare", "A vehicle and a refund.")], removed=FOREIGN)
    for title, text in HELP.items():
        changed.update([embedded(title, text)], removed=["Spare", "unknown"])
    new = DocumentIndex(embedded(title, text) for title, text in HELP.items())

    for query in ("where can my vehicle go?", "refund error 503", "trucks", "退款"):
        found, wanted = (
            {(hit.title, hit.passage): hit.score for hit in index.search(query, embed([query])[0])}
            for index in (changed, new)
        )
        assert found == pytest.approx(wanted, abs=1e-5)


def test_a_wrong_number_of_vectors_is_refused():
    with pytest.raises(ValueError, match="1 passages and 2 vectors"):
        DocumentIndex([document("1", "One", vectors=[vector(1), vector(1)])])


def test_the_only_document_with_a_name_outranks_one_about_a_word_like_it():
    rows = "".join(f"| Port{number} | {number} | 9 |\n" for number in range(60))
    table = f"| Port | Days | Fee |\n|---|---|---|\n{rows}| Zanzibar | 7 | 8 |"
    index = DocumentIndex([embedded("Ferries", table), embedded("Zebra", "A zebra in Zambia.")])
    assert ids(index.search("Zanzibar", embed(["Zanzibar"])[0]))[0] == "Ferries"
