"""What stands beside an amount of money."""

from __future__ import annotations

# ISO 4217. Any three capitals would also match product codes, such as SKU 1042.
_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF
CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD
HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL
LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR
PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY
TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG
"""
_WORDS = "kr zł Kč Ft lei лв руб грн Rs Rp RM RMB TL Fr SFr KSh usd eur gbp chf euros?"
_LETTER = r"[^\W\d_]"

#: Letters that touch a short or padded number make a code, as in RM12 or AMD001.
CURRENCY = (
    r"[A-Z]{0,3}[$¢£¥฿\u20a0-\u20c0]|[円元원]|\bR(?= ?\d+[ .,]\d)|\bS/\.?"
    rf"|(?<!{_LETTER})(?:{'|'.join((_CODES + _WORDS).split())})(?!{_LETTER}|0\d|\d\d?$)\.?"
)
#: Where these are written, a comma before three digits marks thousands.
DECIMAL_POINT_CURRENCY = r"(?<!R)\$|[£¥₹₩₱฿円元원]|USD|GBP|JPY|INR|CNY"
