"""Thicker plate, or more inspections? (Zou et al. 2020)"""
