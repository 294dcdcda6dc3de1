from decimal import Decimal

import pytest

from riskcop.market.quotes import traded_price


@pytest.mark.parametrize(
    ("close", "currency", "downloaded", "quoted"),
    [
        (143.1999969482422, "USD", True, "143.2"),
        (124.80750274658203 * 4, "USD", True, "499.23"),
        (0.000012345678, "USD", True, "0.00001234568"),
        (143.1999969482422, None, False, "143.2"),
        (1234.5678, None, False, "1234.5678"),
        (72.45999908447266, "GBp", True, "0.7246"),
    ],
)
def test_prices_are_those_that_were_quoted(close, currency, downloaded, quoted):
    assert traded_price(close, currency, downloaded) == Decimal(quoted)
